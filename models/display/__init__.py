"""How results show themselves: as tables, and as figures."""
