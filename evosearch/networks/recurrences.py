"""The fast forms of recurrent layers, for a stack of one replicate."""

from collections.abc import Callable, Sequence
from functools import cache

import torch
from torch import Tensor, nn

from evosearch.networks.call import Back, LayerCall, Step, contiguous_as

aten = torch.ops.aten
# From the output's gradient to the input's, and then those of the weights.
Gradients = Callable[[Tensor], Sequence[Tensor]]


def recurrent(call: LayerCall) -> Step:
    names = list(call.layer.weights)
    if call.layer.arguments["cell"] == "gru" and call[names[0]].is_cpu:
        # There PyTorch's GRU is many small operators, which autograd and bf16 slow down.
        run, dtype, weights = _gru, torch.float32, [call[name][0] for name in names]
    else:
        run, dtype, weights = _by_library, call.dtype, flat_weights(call)

    def step(x: Tensor) -> tuple[Tensor, Back]:
        y, gradients = run(contiguous_as(x[:, 0].transpose(0, 1), dtype), weights, call)

        def back(gradient: Tensor) -> Tensor:
            below, *own = gradients(gradient[:, 0].transpose(0, 1))
            for name, tensor in zip(names, own, strict=True) if call.learns else ():
                call.found(name, tensor)
            return contiguous_as(below.transpose(0, 1), x.dtype).unsqueeze(1)

        return contiguous_as(y.transpose(0, 1), x.dtype).unsqueeze(1), back

    return step


def flat_weights(call: LayerCall) -> list[Tensor]:
    """Give a layer's weights as parts of one buffer. cuDNN would copy any others at every call."""
    names = list(call.layer.weights)
    device = call[names[0]].device
    order = _buffer_order(device, **call.layer.arguments)
    sizes = [call[name].numel() for name in order]
    parts = torch.empty(sum(sizes), dtype=call.dtype, device=device).split_with_sizes(sizes)
    placed = {
        name: call.mirror(name, part.view_as(call[name]))
        for name, part in zip(order, parts, strict=True)
    }
    return [placed[name][0].detach() for name in names]


@cache
@torch.inference_mode(False)
def _buffer_order(
    device: torch.device, cell: str, inputs: int, units: int, bidirectional: bool
) -> list[str]:
    """Find the order that cuDNN wants, from a module whose weights PyTorch has flattened."""
    with torch.random.fork_rng(devices=[]):  # constructors draw from the caller's generator
        module = (nn.LSTM if cell == "lstm" else nn.GRU)(inputs, units, bidirectional=bidirectional)
    module.to_empty(device=device).flatten_parameters()
    offsets = {f"cell.{name}": int(w.storage_offset()) for name, w in module.named_parameters()}
    return sorted(offsets, key=offsets.__getitem__)


def _by_library(x: Tensor, weights: list[Tensor], call: LayerCall) -> tuple[Tensor, Gradients]:
    """Run cuDNN's or oneDNN's layer on (steps, batch, features). Autograd finds its gradients."""
    arguments, records = call.layer.arguments, call.learns or call.passes_back
    both = arguments["bidirectional"]
    with torch.inference_mode(not records), torch.set_grad_enabled(records):
        if records:
            x, *weights = (leaf.requires_grad_() for leaf in (x.clone(), *weights))
        zeros = x.new_zeros(1 + both, x.shape[1], arguments["units"])
        # With biases, one layer, no dropout. cuDNN needs the training flag whenever gradients pass.
        settings = (weights, True, 1, 0.0, records, both, False)
        if arguments["cell"] == "lstm":
            y = torch.lstm(x, (zeros, zeros), *settings)[0]
        else:
            y = torch.gru(x, zeros, *settings)[0]

    @torch.inference_mode(False)
    def gradients(gradient: Tensor) -> Sequence[Tensor]:
        # One number: given a gradient to start from, autograd takes a second to import SymPy.
        return torch.autograd.grad((y * gradient.clone()).sum(), [x, *weights])

    return y.detach(), gradients


def _gru(x: Tensor, weights: list[Tensor], call: LayerCall) -> tuple[Tensor, Gradients]:
    y, forwards = _gru_forwards(x, *weights[:4])
    if not call.layer.arguments["bidirectional"]:
        return y, forwards
    mirrored, backwards = _gru_forwards(x.flip(0), *weights[4:])

    def gradients(gradient: Tensor) -> Sequence[Tensor]:
        first, second = gradient.chunk(2, 2)
        (below, *own), (other, *others) = forwards(first), backwards(second.flip(0))
        return [below + other.flip(0), *own, *others]

    return torch.cat([y, mirrored.flip(0)], 2), gradients


def _gru_forwards(
    x: Tensor, input_weight: Tensor, state_weight: Tensor, input_bias: Tensor, state_bias: Tensor
) -> tuple[Tensor, Gradients]:
    """Run a GRU in one direction, with all that needs no earlier step outside the loops."""
    (steps, batch, _), units = x.shape, state_weight.shape[1]
    rows, transposed = x.flatten(0, 1), state_weight.T.contiguous()
    gates = torch.addmm(input_bias, rows, input_weight.T).view(steps, batch, -1)
    from_state, states = torch.empty_like(gates), x.new_zeros(steps + 1, batch, units)
    new = torch.empty_like(states[1:])
    reset, update, new_from_input = gates.chunk(3, 2)
    both, both_from_state = gates[..., : 2 * units], from_state[..., : 2 * units]
    new_from_state, state = from_state[..., 2 * units :], states.unbind()
    for t in range(steps):
        torch.addmm(state_bias, state[t], transposed, out=from_state[t])
        both[t].add_(both_from_state[t]).sigmoid_()
        now = torch.addcmul(new_from_input[t], reset[t], new_from_state[t], out=new[t]).tanh_()
        torch.lerp(now, state[t], update[t], out=state[t + 1])

    def gradients(gradient: Tensor) -> Sequence[Tensor]:
        # How a state changes with each gate's sum, which is then scaled by that state's gradient.
        by_new = aten.tanh_backward.default(1 - update, new)
        by_reset = aten.sigmoid_backward.default(by_new * new_from_state, reset)
        by_update = aten.sigmoid_backward.default(states[:-1] - new, update)
        by_gate = torch.stack([by_reset, by_update, by_new * reset], 2)
        of_sums, of_states = by_gate.flatten(2), torch.empty_like(new).copy_(gradient)
        of_state, for_each_gate = of_states.unbind(), of_states.unsqueeze(2)
        for t in reversed(range(steps)):
            by_gate[t].mul_(for_each_gate[t])
            if t:
                of_state[t - 1].addcmul_(of_state[t], update[t]).addmm_(of_sums[t], state_weight)
        flat = of_sums.flatten(0, 1)
        of_state_weight, of_state_bias = flat.T @ states[:-1].flatten(0, 1), flat.sum(0)
        torch.mul(by_new, of_states, out=by_gate[:, :, 2])  # the input passes no reset gate
        below = (flat @ input_weight).view(x.shape)
        return below, flat.T @ rows, of_state_weight, flat.sum(0), of_state_bias

    return states[1:], gradients
