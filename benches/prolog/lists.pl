% The library's list predicates on a million items.
square(X, Y) :- Y is X*X mod 1009.
add(X, Before, After) :- After is Before + X.
even(X) :- X mod 2 =:= 0.

main :-
    numlist(1, 1000000, Xs), maplist(square, Xs, Ys), foldl(add, Ys, 0, Sum), sum_list(Ys, Sum),
    include(even, Ys, Evens), reverse(Evens, Back), append(Back, Xs, All), msort(All, Sorted),
    length(Sorted, Length), nth1(Length, Sorted, 1000000), findall(Y, member(Y, Ys), Ys).
