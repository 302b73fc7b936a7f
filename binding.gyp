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
        "native/classifier.cc",
        "native/generator.cc",
        "native/kernels.cc",
        "native/namespaces.cc",
        "native/netlink.cc",
        "native/raw_receiver.cc",
        "native/raw_sender.cc",
        "native/ring.cc",
        "native/sink.cc",
        "native/trial.cc",
        "native/tun.cc",
        "native/udp.cc",
        "native/udp_receiver.cc",
        "native/udp_sender.cc",
        "native/watcher.cc"
      ],
      "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": ["NAPI_VERSION=8", "NAPI_CPP_EXCEPTIONS", "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS"],
      "cflags!": ["-fno-omit-frame-pointer"],
      "cflags_cc!": ["-fno-exceptions", "-std=gnu++17"],
      # Packing neighbouring scalars into vectors only slows the kernels down.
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
