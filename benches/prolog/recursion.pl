% Tree recursion, recursion a million deep, and a loop of last calls.
fib(0, 0).
fib(1, 1).
fib(N, F) :- N > 1, A is N - 1, B is N - 2, fib(A, FA), fib(B, FB), F is FA + FB.

depth(0, 0) :- !.
depth(N, D) :- M is N - 1, depth(M, E), D is E + 1.

loop(N, Sum, Total) :- ( N =:= 0 -> Total = Sum ; Next is Sum + 1/(N + 0.5), M is N - 1, loop(M, Next, Total) ).

main :- once(fib(27, 196418)), depth(1000000, 1000000), loop(3000000, 0, _).
