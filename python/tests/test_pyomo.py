"""The command that the package brings, as a solver for Pyomo."""

import math

import pyomo.environ as pyomo
import pytest
from pyomo.opt import TerminationCondition


def solve(model, **options):
    results = pyomo.SolverFactory("asl:boxlog").solve(model, load_solutions=False, options=options)
    if results.solver.termination_condition == TerminationCondition.optimal:
        model.solutions.load_from(results)
    return results.solver


def plant():
    model = pyomo.ConcreteModel()
    model.flow = pyomo.Var(range(3), bounds=(0, 10), initialize=1)
    model.built = pyomo.Var(range(3), domain=pyomo.Binary)
    model.output = pyomo.Expression(expr=sum((i + 1) * pyomo.log(1 + model.flow[i]) for i in range(3)))
    model.open = pyomo.Constraint(range(3), rule=lambda model, i: model.flow[i] <= 10 * model.built[i])
    model.supply = pyomo.Constraint(expr=sum(model.flow.values()) == 8)
    model.demand = pyomo.Constraint(expr=(1, model.output, 20))
    model.profit = pyomo.Objective(expr=model.output - sum(model.built.values()), sense=pyomo.maximize)
    return model


def test_a_mixed_integer_model_is_solved():
    model = plant()
    solver = solve(model, timeout=60)
    assert solver.termination_condition == TerminationCondition.optimal and "proved to lie in" in solver.message
    assert [built.value for built in model.built.values()] == [0, 1, 1]
    assert [flow.value for flow in model.flow.values()] == pytest.approx([0, 3, 5], abs=1e-3)
    assert pyomo.value(model.profit) == pytest.approx(2 * math.log(4) + 3 * math.log(6) - 2)


def test_other_endings_are_told_apart():
    model = plant()
    assert solve(model, max_boxes=0).termination_condition == TerminationCondition.maxIterations
    model.greed = pyomo.Constraint(expr=model.output >= 15)
    assert solve(model).termination_condition == TerminationCondition.infeasible
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var()
    model.cost = pyomo.Objective(expr=model.x + pyomo.sin(model.x))
    assert solve(model).termination_condition == TerminationCondition.unbounded
