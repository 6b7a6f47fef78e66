"""One design for several scenarios: each is a model of its own, under one small master."""
