"""From volumes to money: BSC Section T and P344 BR8 to BR30.

Every quantity is an exact `Fraction`, so that cashflows net to zero and no binary fraction decides
a tie. Levels are MW, volumes MWh and prices £/MWh. More output, or less demand, is positive.
`balancing.Dispatch` follows one BM Unit through a day, and `period.settle_period` then takes the
whole market through one Settlement Period.
"""
