"""A convolution and its gradients, by the method that is fastest for its sizes.

Maps are (batch, height, width, maps), and kernels (filters, height, width, maps / groups). A GPU
leaves everything to cuDNN. On a CPU in fp32, matrix products beat oneDNN for small convolutions
along time, and for the gradients of all kernels along time.
"""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

aten = torch.ops.aten
MOST_PATCH_VALUES = 1 << 18  # more would leave the cache

Padding = tuple[int, int]
# From the output's gradient, and whether the input's and the kernel's are wanted, to those two.
# What is not wanted is a placeholder.
Gradients = Callable[[Tensor, bool, bool], tuple[Tensor, Tensor]]


def convolve(
    x: Tensor, kernel: Tensor, bias: Tensor | None, padding: Padding, groups: int
) -> tuple[Tensor, Gradients]:
    """Give the output, and a function for the gradients."""
    if not x.is_cpu:
        return _by_library(x, kernel, bias, padding, groups)
    if x.dtype != torch.float32:
        # In bf16, oneDNN never returns from a depthwise kernel of 15 or more, and is reported to
        # sum wrongly where a kernel covers its whole input (PyTorch issue 163347).
        unsafe = groups > 1 or x.shape[1:3] == kernel.shape[1:3]
        return (_in_fp32 if unsafe else _by_library)(x, kernel, bias, padding, groups)
    if x.shape[1] > 1 or kernel.shape[1] > 1:
        return _by_library(x, kernel, bias, padding, groups)
    taps = kernel.shape[2]
    if groups == 1 and (taps == 1 or x.numel() * taps <= MOST_PATCH_VALUES):
        return _by_patches(x, kernel, bias, padding[1])
    y, library = _by_library(x, kernel, bias, padding, groups)
    if groups > 1 and not groups == len(kernel) == x.shape[3]:
        return y, library

    def gradients(gradient: Tensor, of_input: bool, of_kernel: bool) -> tuple[Tensor, Tensor]:
        below = library(gradient, True, False)[0] if of_input else gradient
        way = _kernel_gradient if groups == 1 else _depthwise_kernel_gradient
        return below, way(x[:, 0], gradient[:, 0], taps, padding[1]) if of_kernel else gradient

    return y, gradients


def _by_library(
    x: Tensor, kernel: Tensor, bias: Tensor | None, padding: Padding, groups: int
) -> tuple[Tensor, Gradients]:
    x, kernel = maps_first(x), maps_first(kernel)
    settings = ((1, 1), padding, (1, 1), False, (0, 0), groups)

    def gradients(gradient: Tensor, of_input: bool, of_kernel: bool) -> tuple[Tensor, Tensor]:
        below, own, _ = aten.convolution_backward.default(
            maps_first(gradient), x, kernel, None, *settings, (of_input, of_kernel, False)
        )
        return maps_last(below) if of_input else gradient, maps_last(own) if of_kernel else gradient

    return maps_last(torch.convolution(x, kernel, bias, *settings)), gradients


def _in_fp32(
    x: Tensor, kernel: Tensor, bias: Tensor | None, padding: Padding, groups: int
) -> tuple[Tensor, Gradients]:
    bias = None if bias is None else bias.float()
    y, exact = convolve(x.float(), kernel.float(), bias, padding, groups)

    def gradients(gradient: Tensor, of_input: bool, of_kernel: bool) -> tuple[Tensor, Tensor]:
        below, own = exact(gradient.float(), of_input, of_kernel)
        return below.to(x.dtype), own

    return y.to(x.dtype), gradients


def _by_patches(
    x: Tensor, kernel: Tensor, bias: Tensor | None, padding: int
) -> tuple[Tensor, Gradients]:
    """Copy what each output reads into a row of its own, which leaves one matrix product."""
    filters, _, taps, maps = kernel.shape
    patches, matrix = _patches(x, taps, padding), kernel.view(filters, -1).T
    y = patches @ matrix if bias is None else torch.addmm(bias, patches, matrix)

    def gradients(gradient: Tensor, of_input: bool, of_kernel: bool) -> tuple[Tensor, Tensor]:
        below = own = gradient
        if of_input:
            mirrored = kernel.flip(2).transpose(0, 2).reshape(-1, maps)
            below = (_patches(gradient, taps, taps - 1 - padding) @ mirrored).view(x.shape)
        if of_kernel:
            own = gradient.reshape(-1, filters).T @ patches
        return below, own

    return y.view(len(x), 1, -1, filters), gradients


def _patches(x: Tensor, taps: int, padding: int) -> Tensor:
    maps, rows = x.shape[-1], x.flatten(1)
    if padding:
        rows = torch.constant_pad_nd(rows, (padding * maps, padding * maps))
    return rows.unfold(1, taps * maps, maps).contiguous().view(-1, taps * maps)


def _kernel_gradient(x: Tensor, gradient: Tensor, taps: int, padding: int) -> Tensor:
    """Multiply the gradient (batch, time, filters) with the patches, without copying those.

    With the windows end to end, patches that start `taps` samples apart lie side by side, and so
    already form a matrix. There is one such matrix for each of the first `taps` samples.
    """
    maps, length = x.shape[2], ((x.shape[1] + 2 * padding) // taps + 1) * taps
    x = functional.pad(x, (0, 0, padding, length - padding - x.shape[1])).contiguous()
    gradient = functional.pad(gradient, (0, 0, 0, length - gradient.shape[1]))
    rows = gradient.reshape(-1, taps, gradient.shape[2])[:-1]  # the last are padding
    patches = x.as_strided((taps, len(rows), taps * maps), (maps, taps * maps, 1))
    return torch.bmm(rows.permute(1, 2, 0), patches).sum(0)


def _depthwise_kernel_gradient(x: Tensor, gradient: Tensor, taps: int, padding: int) -> Tensor:
    """Correlate each map (batch, time, maps) with its gradient, at each lag up to `taps`.

    Time is cut into pieces. The product of a piece's gradient with that piece and the next holds
    each lag on a diagonal.
    """
    maps, piece = x.shape[2], max(taps - 1, 8)
    length = -(-(x.shape[1] + 2 * padding) // piece) * piece
    x = functional.pad(x.permute(2, 0, 1), (padding, length - padding - x.shape[1]))
    gradient = functional.pad(gradient.permute(2, 0, 1), (0, length - gradient.shape[1]))
    x, gradient = x.reshape(maps, -1, piece), gradient.reshape(maps, -1, piece).mT
    products = torch.cat([gradient @ x, gradient[..., :-1] @ x[:, 1:]], 2)
    return products.as_strided((maps, piece, taps), (2 * piece**2, 2 * piece + 1, 1)).sum(1)


def maps_first(x: Tensor) -> Tensor:
    """View maps with PyTorch's order of axes."""
    return x.permute(0, 3, 1, 2)


def maps_last(x: Tensor) -> Tensor:
    """Undo `maps_first` on an operator's result, which has usually kept the layout."""
    return x.permute(0, 2, 3, 1).contiguous()
