% A table that is filled, searched by its first argument, and emptied as a queue.
:- dynamic(entry/2).

drain :- retract(entry(_, _)), !, drain.
drain.

main :-
    forall(between(1, 200000, K), ( V is K*K, assertz(entry(K, V)) )),
    forall(( between(1, 5, _), between(1, 200000, K) ), entry(K, _)),
    drain.
