% Broyden's tridiagonal system in 8 unknowns has 2 roots.
:- use_module(library(clpBNR)).

chain([_, _]).
chain([A, B, C | Rest]) :- { (3 - 2*B)*B - A - 2*C + 1 == 0 }, chain([B, C | Rest]).

root :-
    length(Xs, 8), Xs :: real(-10, 10), append([0 | Xs], [0], All), chain(All),
    solve(Xs).

roots(Count) :- findall(found, root, Roots), length(Roots, Count).
