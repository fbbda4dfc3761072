from benchmarks.newsvendor import accuracy, homes, latency

latency.main()
accuracy.main()
homes.main()
