from dataclasses import replace

import numpy as np
from support.swarm import scenario_of

from uav_deploy_ros.flight.hearing.aggregation import FORGET_AFTER_S, Aggregator
from uav_deploy_ros.model.swarm import HeardClient, Table
from uav_deploy_ros.simulation.people.population import Population
from uav_deploy_ros.simulation.people.service import heard_by
from uav_deploy_ros.wire import topics

SCENARIO = scenario_of(side=5)


def at(cell):
    return (*SCENARIO.site.centres_m[cell].tolist(), 0.0)


def hear(aggregator, uav, over, time_s, *clients):
    rows = tuple(HeardClient(at(cell), *rest) for cell, *rest in clients)
    aggregator.hear(uav, at(over), Table(time_s, rows), time_s)


def cells(aggregator, time_s):
    return {row.cell: row for row in aggregator.cells(time_s).rows}


def test_a_client_that_two_uavs_hear_counts_once_and_empty_cells_in_view_count_zero():
    aggregator = Aggregator(SCENARIO)
    hear(aggregator, 1, 11, 1.0, (12, 7), (12, 8))
    hear(aggregator, 2, 13, 1.0, (12, 8), (12, 9))
    known = cells(aggregator, 1.0)
    assert (known[12].count, known[14].count) == (3, 0)
    assert 0 not in known


def test_a_client_that_has_moved_leaves_the_cell_of_an_older_report():
    aggregator = Aggregator(SCENARIO)
    hear(aggregator, 1, 10, 1.0, (10, 7))
    hear(aggregator, 2, 14, 30.0, (14, 7))
    known = cells(aggregator, 31.0)
    assert (known[10].count, known[10].age_s, known[14].count) == (0, 30.0, 1)


def test_clients_without_ids_are_not_added_up_across_reporters():
    aggregator = Aggregator(SCENARIO)
    hear(aggregator, 1, 11, 1.0, (12,), (12,))
    hear(aggregator, 2, 13, 1.0, (12,))
    assert cells(aggregator, 1.0)[12].count == 2


def test_an_old_count_becomes_unknown_but_what_was_served_stays():
    aggregator = Aggregator(SCENARIO)
    for time_s in (1.0, 2.0):
        hear(aggregator, 1, 11, time_s, (11, 7, True), (11, 8))
    assert (cells(aggregator, 2.0)[11].count, cells(aggregator, 2.0)[11].served) == (1, 1)
    late = cells(aggregator, FORGET_AFTER_S + 3)[11]
    assert (late.count, late.served) == (-1, 1)


def test_a_report_with_no_stamp_counts_from_its_arrival():
    aggregator = Aggregator(SCENARIO)
    aggregator.hear(1, at(11), Table(0.0, (HeardClient(at(11)),)), 1.8e9)
    assert cells(aggregator, 1.8e9)[11].count == 1


def test_real_clients_that_are_known_in_advance_show_before_anyone_hears_them():
    keys = {"source": "radio", "known": True, "cells": {0: 4}}
    aggregator = Aggregator(scenario_of(side=5, clients=keys))
    assert [row.count for row in aggregator.cells(0.0).rows] == [4] + [0] * 24
    hear(aggregator, 1, 0, 1.0, (0, 1, True))
    assert cells(aggregator, 50.0)[0].count == 3


def test_a_crowd_goes_from_the_payload_to_the_counts_with_no_object_for_each_client(monkeypatch):
    scenario = scenario_of(side=5, clients={"count": 100_000, "known": True})
    population, aggregator = Population(scenario), Aggregator(scenario)
    monkeypatch.delattr(HeardClient, "__init__")
    for time_s in (1.0, 9.0):
        population.move()
        served = dict.fromkeys(population.serve(7, 50).tolist(), 7)
        report = Table.of(time_s, heard_by(scenario, population, 0, 12, served))
        sent = topics.BASE_CLIENTS.encode(report)
        aggregator.hear(0, at(12), topics.BASE_CLIENTS.decode(sent), time_s)
        rows = aggregator.cells(time_s).rows
        assert [row.count for row in rows] == population.counts().tolist()
    assert rows[7].served == 100


def test_the_quick_way_to_a_cell_finds_the_nearest_beside_a_shifted_base_too():
    site = replace(SCENARIO.site, base_hover_m=(30.0, -20.0))
    points_m = np.random.default_rng(1).uniform(-170, 170, (5000, 2))
    nearest = np.linalg.norm(points_m[:, None] - site.centres_m, axis=2).argmin(axis=1)
    assert (site.cells_at(points_m) == nearest).all()
    assert site.cells_at([(900, 0), (0, -900), (1e9, 1e9)]).tolist() == [-1] * 3
