% Two trigonometric equations with 21 roots.
:- use_module(library(clpBNR)).

root :-
    [X, Y] :: real(-10, 10),
    { sin(X) + cos(Y) == 1/2, X*sin(Y) == 1 },
    solve([X, Y]).

roots(Count) :- findall(found, root, Roots), length(Roots, Count).
