"""The trading stage of a run: from the day's volumes to each Party's Trading Charges."""
