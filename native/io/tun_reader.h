#pragma once

#include "offload.h"
#include "tun_io.h"

namespace sblp {

// Reads a TUN queue's frames, each behind a virtio header, and gives the packets that they stand for.
class TunReader {
 public:
  TunReader() {
    for (size_t index = 0; index < buffers_.size(); index++)
      buffers_[index] = {(*frames_)[index].data(), sizeof(Frame)};
  }

  // Fills the slots, each of `room` bytes. Returns the number of packets, or a negated errno.
  int Read(TunIo& io, int descriptor, const Packets& packets, uint32_t room) {
    const int failure = is_holding() ? 0 : ReadFrames(io, descriptor);
    uint32_t count = 0;
    while (count < packets.count && is_holding()) {
      if (segmenter_.is_done()) {
        OpenFrame();
      } else {
        segmented_++;
      }
      packets.length(count) = segmenter_.Next(packets.data + packets.offset(count), room);
      count++;
    }
    packets_given_ += count;
    return count == 0 ? failure : static_cast<int>(count);
  }

  // Whether frames that were read have packets left, for which the descriptor will not become readable.
  bool is_holding() const { return next_frame_ < frame_count_ || !segmenter_.is_done(); }

  bool has_backlog() const { return is_holding() || burst_ > 0; }

  // The packets since the last call that were not the first of their frame.
  uint32_t TakeSegmented() { return std::exchange(segmented_, 0); }

 private:
  static constexpr uint32_t kMinReads = 4;
  static constexpr uint32_t kMaxReads = Batch::capacity;

  // It takes the virtio header and the largest IP packet. The odd cache line spreads the frames over the
  // cache's sets. Only the pages that frames reach take memory.
  using Frame = std::array<uint8_t, 65536 + CacheLine::bytes>;
  using Frames = std::array<Frame, kMaxReads>;

  // Returns zero, or the negated errno of a read that failed for good.
  int ReadFrames(TunIo& io, int descriptor) {
    // Large frames are read only a batch's worth at a time, so that they are still in the cache when cut up.
    const uint32_t batch_worth = packets_given_ == 0 ? kMaxReads : kMaxReads * frame_count_ / packets_given_;
    const uint32_t reads = std::clamp(std::min(expected_, batch_worth), kMinReads, kMaxReads);
    std::array<int32_t, kMaxReads> results;
    io.Transfer(IORING_OP_READ, descriptor, {buffers_.data(), reads}, results);
    next_frame_ = frame_count_ = packets_given_ = 0;
    int failure = 0;
    // A read may succeed after an earlier one found the queue empty.
    for (uint32_t index = 0; index < reads; index++) {
      const int32_t result = results[index];
      if (result < 0 && !IsTransient(-result)) failure = result;
      if (result > static_cast<int32_t>(sizeof(VirtioNetHeader)))
        filled_[frame_count_++] = std::span((*frames_)[index]).first(result);
    }
    FollowBurst(frame_count_ == reads);
    return failure;
  }

  // In io_uring even an empty read costs time, so the number of reads follows the size of bursts. While one
  // continues, half as many again are read. After it, the next is expected to be up to a quarter longer.
  void FollowBurst(bool continues) {
    const uint32_t burst = std::min(burst_ + frame_count_, 2 * kMaxReads);
    expected_ = continues ? burst / 2 : burst + burst / 4;
    burst_ = continues ? burst : 0;
  }

  void OpenFrame() {
    const std::span<const uint8_t> frame = filled_[next_frame_++];
    segmenter_ =
        Segmenter(frame.subspan(sizeof(VirtioNetHeader)), ReadUnaligned<VirtioNetHeader>(frame.data()), 0);
  }

  static bool IsTransient(int error) {
    return error == EAGAIN || error == EINTR || error == ENOMEM || error == ENOBUFS;
  }

  // Not made with `make_unique`, which would write to every page.
  std::unique_ptr<Frames> frames_{new Frames};
  std::array<iovec, kMaxReads> buffers_{};
  std::array<std::span<const uint8_t>, kMaxReads> filled_{};
  uint32_t frame_count_ = 0;
  uint32_t next_frame_ = 0;
  uint32_t packets_given_ = 0;
  uint32_t segmented_ = 0;
  Segmenter segmenter_;
  // In frames: those read since the queue was last found empty, and those expected next.
  uint32_t burst_ = 0;
  uint32_t expected_ = 0;
};

}  // namespace sblp
