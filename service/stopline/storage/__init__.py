"""A component as it is stored: its form, its bytes, and the migrations from earlier formats."""
