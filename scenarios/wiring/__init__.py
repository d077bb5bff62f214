"""From a valid scenario to a plan, and the yardsticks of its run."""
