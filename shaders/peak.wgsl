// Multiply-adds on registers alone, which measure the device's peak: 256 for each step and invocation.

#import reduce

struct Config {
    steps: u32,
}

@group(0) @binding(1) var<uniform> config: Config;
@group(0) @binding(3) var<storage, read_write> outputs: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) invocation: u32) {
    begin_job(workgroup.x, invocation);
    let factor = vec4f(1.0 - 1e-4 * f32(dispatch.two));
    let term = f32(invocation) + vec4f(0.1, 0.2, 0.3, 0.4);
    var a = mat4x4f(term, 2.0 * term, 3.0 * term, 5.0 * term);
    for (var i = 0u; i < config.steps; i++) {
        for (var j = 0u; j < 16u; j++) {
            a = mat4x4f(fma(a[0], factor, term), fma(a[1], factor, term), fma(a[2], factor, term), fma(a[3], factor, term));
        }
    }
    let sum = team_sum(dot(a * vec4f(1.0), vec4f(1.0)), TEAM);
    if is_real() && lane == 0u {
        outputs[job()] = sum;
    }
    end_job();
}
