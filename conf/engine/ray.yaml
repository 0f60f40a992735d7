# Actors on a private local Ray, or on the cluster at `address`.
name: ray
