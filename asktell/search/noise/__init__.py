"""Noisy problems: repeated runs on common seeds, a search on estimated means, and confirmation on fresh seeds.

`tally` and `evidence` read the answer from the ledger alone and fit no model. `modelled`, `replicated` and `managed`
are searches, and `building` puts them together.
"""
