"""Problems: the user's own, and the CEC'2010 and CEC'2013 large-scale suites."""
