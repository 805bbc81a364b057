"""The requirements, each as the docstring of the case that tests it. Each needs a defect in `self_test`."""
