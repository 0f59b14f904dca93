% Naive reversal of 30 items, 496 inferences each time.
app([], List, List).
app([X | Xs], Back, [X | List]) :- app(Xs, Back, List).

nrev([], []).
nrev([X | Xs], Reversed) :- nrev(Xs, Rest), app(Rest, [X], Reversed).

main :- numlist(1, 30, List), ( between(1, 30000, _), nrev(List, _), fail ; true ).
