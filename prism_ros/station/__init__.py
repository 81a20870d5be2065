"""What runs at the base station: the task dispatcher, its journal and the body tracker."""
