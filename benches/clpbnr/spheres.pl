% Three quadrics that meet in 4 points.
:- use_module(library(clpBNR)).

root :-
    [X, Y, Z] :: real(-10, 10),
    { X**2 + Y**2 + Z**2 == 9, X*Y + Z == 2, X - Y**2 + Z**2 == 1 },
    solve([X, Y, Z]).

roots(Count) :- findall(found, root, Roots), length(Roots, Count).
