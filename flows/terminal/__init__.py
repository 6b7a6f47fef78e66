"""What the commands share: printing, and the cluster and store that their flags ask for."""
