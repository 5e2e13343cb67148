# A YOLO for one CPU core: plain 3x3 convolutions and ReLU, which CPU back ends fuse, and few
# channels at the fine scales, where memory traffic costs more than arithmetic.
nc: 4
reg_max: 8 # box edges up to 7 cells from the anchor: 448 px across at stride 32
activation: torch.nn.ReLU(inplace=True)

backbone:
  - [-1, 1, Conv, [32, 6, 4, 1]]
  - [-1, 1, Conv, [24, 1, 1]]
  - [-1, 1, Conv, [48, 3, 2]]
  - [-1, 1, Bottleneck, [48]] # 3: stride 8
  - [-1, 1, Conv, [80, 3, 2]]
  - [-1, 2, Bottleneck, [80]] # 5: stride 16
  - [-1, 1, Conv, [128, 3, 2]]
  - [-1, 1, Bottleneck, [128]]
  - [-1, 1, SPPF, [96, 3]] # 8: stride 32

head:
  - [-1, 1, nn.Upsample, [None, 2, nearest]]
  - [[-1, 5], 1, Concat, [1]]
  - [-1, 1, Conv, [64, 1, 1]]
  - [-1, 1, Conv, [64, 3, 1]] # 12: stride 16
  - [-1, 1, nn.Upsample, [None, 2, nearest]]
  - [[-1, 3], 1, Concat, [1]]
  - [-1, 1, Conv, [32, 1, 1]]
  - [-1, 1, Conv, [32, 3, 1]] # 16: stride 8
  - [12, 1, Conv, [64, 3, 2]]
  - [[-1, 8], 1, Concat, [1]]
  - [-1, 1, Conv, [96, 1, 1]] # 19: stride 32
  - [[16, 12, 19], 1, Detect, [nc]]
