"""What is read from the trading registers and results: public data, statements and credit."""
