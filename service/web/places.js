// Cities to choose from, as time zone, latitude and longitude. A name is given where the zone's is another.

const CITIES = [
  ["Africa/Cairo", 30.0, 31.2], ["Africa/Johannesburg", -33.9, 18.4, "Cape Town"], ["Africa/Casablanca", 33.6, -7.6],
  ["Africa/Johannesburg", -26.2, 28.0], ["Africa/Lagos", 6.5, 3.4], ["Africa/Nairobi", -1.3, 36.8],
  ["America/New_York", 33.7, -84.4, "Atlanta"], ["America/Bogota", 4.7, -74.1], ["America/New_York", 42.4, -71.1, "Boston"],
  ["America/Argentina/Buenos_Aires", -34.6, -58.4], ["America/Edmonton", 51.0, -114.1, "Calgary"], ["America/Chicago", 41.9, -87.6],
  ["America/Chicago", 32.8, -96.8, "Dallas"], ["America/Denver", 39.7, -105.0], ["America/Chicago", 29.8, -95.4, "Houston"],
  ["America/Lima", -12.0, -77.0], ["America/Los_Angeles", 34.1, -118.2], ["America/Mexico_City", 19.4, -99.1],
  ["America/New_York", 25.8, -80.2, "Miami"], ["America/New_York", 40.7, -74.0], ["America/Phoenix", 33.4, -112.1],
  ["America/Los_Angeles", 37.8, -122.4, "San Francisco"], ["America/Puerto_Rico", 18.5, -66.1, "San Juan"], ["America/Santiago", -33.4, -70.7],
  ["America/Sao_Paulo", -23.6, -46.6, "São Paulo"], ["America/Los_Angeles", 47.6, -122.3, "Seattle"], ["America/Toronto", 43.7, -79.4],
  ["America/Vancouver", 49.3, -123.1],
  ["Asia/Bangkok", 13.8, 100.5], ["Asia/Shanghai", 39.9, 116.4, "Beijing"], ["Asia/Kolkata", 13.0, 77.6, "Bengaluru"],
  ["Asia/Kolkata", 28.6, 77.2, "Delhi"], ["Asia/Dubai", 25.2, 55.3], ["Asia/Jakarta", -6.2, 106.8], ["Asia/Karachi", 24.9, 67.0],
  ["Asia/Manila", 14.6, 121.0], ["Asia/Seoul", 37.6, 127.0], ["Asia/Shanghai", 31.2, 121.5], ["Asia/Singapore", 1.3, 103.8],
  ["Asia/Tokyo", 35.7, 139.7],
  ["Australia/Adelaide", -34.9, 138.6], ["Australia/Brisbane", -27.5, 153.0], ["Australia/Sydney", -35.3, 149.1, "Canberra"],
  ["Australia/Darwin", -12.5, 130.8], ["Australia/Hobart", -42.9, 147.3], ["Australia/Melbourne", -37.8, 145.0],
  ["Australia/Perth", -32.0, 115.9], ["Australia/Sydney", -33.9, 151.2],
  ["Europe/Amsterdam", 52.4, 4.9], ["Europe/Athens", 38.0, 23.7], ["Europe/Madrid", 41.4, 2.2, "Barcelona"], ["Europe/Berlin", 52.5, 13.4],
  ["Europe/Brussels", 50.8, 4.4], ["Europe/Bucharest", 44.4, 26.1], ["Europe/Budapest", 47.5, 19.0], ["Europe/Berlin", 50.9, 7.0, "Cologne"],
  ["Europe/Copenhagen", 55.7, 12.6], ["Europe/Dublin", 53.3, -6.3], ["Europe/London", 56.0, -3.2, "Edinburgh"], ["Europe/Helsinki", 60.2, 24.9],
  ["Europe/Istanbul", 41.0, 29.0], ["Europe/Lisbon", 38.7, -9.1], ["Europe/London", 51.5, -0.1], ["Europe/Madrid", 40.4, -3.7],
  ["Europe/London", 53.5, -2.2, "Manchester"], ["Europe/Paris", 43.3, 5.4, "Marseille"], ["Europe/Rome", 45.5, 9.2, "Milan"],
  ["Europe/Berlin", 48.1, 11.6, "Munich"], ["Europe/Oslo", 59.9, 10.8], ["Europe/Paris", 48.9, 2.4], ["Europe/Prague", 50.1, 14.4],
  ["Europe/Rome", 41.9, 12.5], ["Europe/Madrid", 37.4, -6.0, "Seville"], ["Europe/Stockholm", 59.3, 18.1], ["Europe/Vienna", 48.2, 16.4],
  ["Europe/Warsaw", 52.2, 21.0], ["Europe/Zurich", 47.4, 8.5],
  ["Pacific/Auckland", -36.8, 174.8], ["Pacific/Auckland", -43.5, 172.6, "Christchurch"], ["Pacific/Honolulu", 21.3, -157.9],
];

export const PLACES = CITIES.map(([timezone, latitude_deg, longitude_deg, name]) => ({
  name: name ?? timezone.split("/").at(-1).replaceAll("_", " "),
  region: timezone.split("/")[0].replace("America", "The Americas"),
  timezone,
  latitude_deg,
  longitude_deg,
}));
