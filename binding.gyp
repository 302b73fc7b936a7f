{
  "variables": {
    # `node-gyp rebuild --sanitize=address,undefined` makes a build for the tests.
    "sanitize%": ""
  },
  "targets": [
    {
      "target_name": "sblp_gate",
      "sources": [
        "native/addon.cc",
        "native/classify/avx2.cc",
        "native/classify/avx512.cc",
        "native/classify/classifier.cc",
        "native/classify/portable.cc",
        "native/forward/binding.cc",
        "native/io/ethernet_link.cc",
        "native/io/link_features.cc",
        "native/io/memif.cc",
        "native/io/netlink.cc",
        "native/io/raw_receiver.cc",
        "native/io/raw_sender.cc",
        "native/io/tun.cc",
        "native/io/udp.cc",
        "native/io/udp_receiver.cc",
        "native/io/udp_sender.cc",
        "native/io/udp_steering.cc",
        "native/io/uring.cc",
        "native/io/watcher.cc",
        "native/io/xdp.cc",
        "native/io/xdp_program.cc",
        "native/io/xdp_queue.cc",
        "native/loadgen/memif_client.cc",
        "native/loadgen/namespaces.cc",
        "native/loadgen/packet_socket.cc",
        "native/loadgen/sink.cc",
        "native/loadgen/trial.cc",
        "native/loadgen/xdp_sender.cc"
      ],
      "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": ["NAPI_VERSION=8", "NAPI_CPP_EXCEPTIONS", "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS"],
      "cflags!": ["-fno-omit-frame-pointer"],
      "cflags_cc!": ["-fno-exceptions", "-std=gnu++17"],
      # GCC's packing of neighbouring scalars into vectors makes the classifier slower.
      "cflags_cc": ["-std=gnu++20", "-fexceptions", "-fvisibility=hidden", "-fno-tree-slp-vectorize"],
      "conditions": [
        ["sanitize!=''", {
          "cflags": ["-O0", "-g1", "-fsanitize=<(sanitize)", "-fno-sanitize-recover=all"],
          "ldflags": ["-fsanitize=<(sanitize)"]
        }]
      ]
    }
  ]
}
