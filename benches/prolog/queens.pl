% All 724 ways to place ten queens.
pick([X | Rest], X, Rest).
pick([Y | Ys], X, [Y | Rest]) :- pick(Ys, X, Rest).

safe([], _, _).
safe([P | Ps], Q, Distance) :-
    Q =\= P + Distance, Q =\= P - Distance, Next is Distance + 1, safe(Ps, Q, Next).

place([], Queens, Queens).
place(Free, Placed, Queens) :- pick(Free, Q, Rest), safe(Placed, Q, 1), place(Rest, [Q | Placed], Queens).

main :- numlist(1, 10, Rows), findall(Queens, place(Rows, [], Queens), All), length(All, 724).
