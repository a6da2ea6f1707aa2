"""The kinds of file that hold tables. Each gives named columns of numbers, and knows nothing of sensors."""
