"""The cones, each as a stack of like blocks behind the interface of `base`."""
