"""Laws that are made from other, independent laws."""
