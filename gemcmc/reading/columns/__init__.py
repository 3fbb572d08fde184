"""Which column plays which role, and what the columns left over may mean."""
