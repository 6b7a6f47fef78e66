"""One solve on a cluster: the client's side, the coordinator task, and its jobs."""
