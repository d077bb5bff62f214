"""Power grids: MATPOWER cases, and the tables that go with them."""
