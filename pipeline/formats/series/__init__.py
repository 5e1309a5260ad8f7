"""The one reader of tables of times, for prices, profiles and timed bids.

`table` finds the rows, `time_columns` how their times are written, `zones` on which clock, `spans`
each row's start and end, and `units` what its values are in. What a file leaves open raises an
`OpenQuestion`.
"""
