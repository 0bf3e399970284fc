"""From a site's records to the simulated plant."""
