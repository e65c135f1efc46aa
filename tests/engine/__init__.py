"""The default method, against planted truth."""
