"""The tables that papers print: properties of one scheme, of many, and of a family."""
