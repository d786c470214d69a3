"""Best-first branch and bound, which joins the search, the Lagrangian bound and the sub-MIP.

Each visit to a tree node raises its bound, shrinks its domains by probing, and then either branches or hands it to the
sub-MIP. See "Branching" in docs/formulation.md. In this package, a *tree node* is a set of designs, and a plain *node*
is a place in the dataset.

The modules, in reading order:

    best_first  The queue of tree nodes, the threads that work on it, and the bound that it proves.
    tree        One visit to a tree node: the order of bounding, probing, branching and the sub-MIP.
    stalling    When a dual ascent has gone on for long enough.
    branching   The rules that split domains where the fractional design is least decided.
    rounding    The network nearest to the fractional design, from which the search starts again.
    lanes       The visit for studies with direct lanes, in place of `tree`.
"""
