"""M/G/1 with priorities, other orders of service, vacations and setups."""
