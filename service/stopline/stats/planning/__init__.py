"""What a test will do before any testing is done: exact figures where they exist, and the makings of a simulation."""
