def test_the_sample_home_is_sized_through_a_real_worker(sizer_client):
    result = sizer_client.run("shortfall", {"site": {"dataset_id": "sample"}})
    capacities = [size["capacity_kwh"] for size in result["sizes"]]
    assert 0 < capacities[0] < capacities[1] < capacities[2]
    assert "generated_data" in [warning["code"] for warning in result["warnings"]]
