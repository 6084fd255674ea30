// Multiply-adds on registers alone, which measure the device's peak: 256 to each of the call's steps.

@compute @workgroup_size(LANES)
fn peak(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, 0u) {
        return;
    }
    let factor = vec4f(1.0 - 1e-4 * f32(call.two));
    let term = vec4f(f32(job));
    var a = mat4x4f(term, term + 1.0, term + 2.0, term + 3.0) * diagonal_tile(vec4f(1.0, 2.0, 3.0, 4.0));
    a += outer(vec4f(0.1, 0.2, 0.3, 0.4), vec4f(1.0, 5.0, 25.0, 125.0));
    for (var i = 0u; i < call.steps; i++) {
        for (var j = 0u; j < 16u; j++) {
            a = mat4x4f(fma(a[0], factor, term), fma(a[1], factor, term), fma(a[2], factor, term), fma(a[3], factor, term));
        }
    }
    output(0u, sum(a * ONES));
    leave();
}
