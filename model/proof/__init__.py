"""Branch and bound, which joins the search, the bound and the MILP."""
