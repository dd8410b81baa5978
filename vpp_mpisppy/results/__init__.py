"""What a run returns, as types. They become JSON and CSV only at the edge, and `report` renders them."""
