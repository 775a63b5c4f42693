"""From a minimum in floats to proven digits: Newton's method and the certificate."""
