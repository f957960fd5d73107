"""The same facts give the same bills and loads, in whatever order they arrive, and whatever is taken back.

year        what a true year is: plain values
drawing     draws one from a seed
messages    the rows and 814s that tell of it, each on its day
disorder    the same messages late, shuffled, split and repeated
delivering  gives messages to a gateway, through its feeds, mailboxes and runs
invoices    suppliers pay for their fees, with slips that are voided
mistakes    the same with mistakes made and taken back
slow_way    what the year should come to, day by day, with `rate_sheets`
providers   standard offer's awards, and what their providers should get
generators  small generators' contracts and prices, and what they should be paid
tags        the ICAP tags of the year's peak hour
judging     compares what the gateways and the slow way made of it
trial       all of these for one year, and the story of a failure

The true year, its messages and the slow way import nothing of the product.
"""
