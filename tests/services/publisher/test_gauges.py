import sys

from streetair_services.publisher.gauges import MapGauges


def test_the_gauges_do_not_keep_a_maps_numbers(town):
    gauges, hourly = MapGauges("town", "no2"), town.maps[8]
    holders = sys.getrefcount(hourly), sys.getrefcount(hourly.values)
    gauges.observe(hourly, 0, is_new=False)
    after = sys.getrefcount(hourly), sys.getrefcount(hourly.values)
    assert after == holders
