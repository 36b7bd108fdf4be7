// glTF's metal-roughness material in a studio: a dome and three soft lamps, all of which follow the camera.

const int LAMPS = 3;
const vec3 LAMP_DIRECTIONS[LAMPS] = vec3[](vec3(-0.45, 0.52, 0.726), vec3(0.62, 0.02, 0.784), vec3(0.48, 0.55, -0.683));
const vec3 LAMP_COLORS[LAMPS] = vec3[](vec3(1.25, 1.21, 1.15), vec3(0.27, 0.29, 0.33), vec3(0.50, 0.52, 0.56));
const vec3 GROUND = vec3(0.20, 0.19, 0.185), SKY = vec3(0.56, 0.57, 0.60);
const float LAMP_SIZE = 0.05;  // its radius in radians, squared

// What a matte white surface gives back.
vec3 diffuse_light(vec3 normal) {
    vec3 light = mix(GROUND, SKY, 0.5 + 0.5 * normal.y);
    for (int i = 0; i < LAMPS; i++) {
        // A wide lamp reaches a little way round the side.
        light += LAMP_COLORS[i] * max(0.92 * dot(normal, LAMP_DIRECTIONS[i]) + 0.08, 0.0);
    }
    return light;
}

// The studio as a mirror of that roughness shows it. Each lamp is a GGX lobe of constant energy.
vec3 mirrored_light(vec3 direction, float alpha) {
    vec3 light = mix(GROUND, SKY, 0.5 + 0.5 * direction.y / mix(abs(direction.y) + 0.1, 1.0, alpha));
    light *= 1.5 + 0.8 * direction.z;  // The wall behind the camera is the brightest, which keeps metal from going dull.
    float spread = 3.0 * alpha * alpha + LAMP_SIZE, energy = spread * (1.0 + 0.25 * spread);
    for (int i = 0; i < LAMPS; i++) {
        float away = spread + 2.0 - 2.0 * dot(direction, LAMP_DIRECTIONS[i]);
        light += LAMP_COLORS[i] * (energy / (away * away));
    }
    return light;
}

vec3 lit(vec3 albedo, float metallic, float roughness, float openness, vec3 normal, vec3 to_eye) {
    float facing = clamp(dot(normal, to_eye), 0.0, 1.0), alpha = roughness * roughness;
    // The split sum's scale and bias, as fitted by Karis (2014), "Physically Based Shading on Mobile".
    vec4 fit = roughness * vec4(-1.0, -0.0275, -0.572, 0.022) + vec4(1.0, 0.0425, 1.04, -0.04);
    vec2 split = vec2(-1.04, 1.04) * (min(fit.x * fit.x, exp2(-9.28 * facing)) * fit.x + fit.y) + fit.zw;
    vec3 head_on = mix(vec3(0.04), albedo, metallic);
    // A rough metal gets back what bounces more than once.
    vec3 mirrored = max(head_on * split.x + split.y, 0.0) * (1.0 + head_on * (1.0 / (split.x + split.y) - 1.0));
    vec3 direction = normalize(mix(reflect(-to_eye, normal), normal, alpha * alpha));
    // Pale paint is held back, as the eye does, or its shading would all lie above the tone curve's knee.
    float exposure = 1.0 / (0.88 + 0.68 * min(albedo.r, min(albedo.g, albedo.b)));
    vec3 matte = albedo * exposure * (1.0 - metallic) * (1.0 - mirrored);
    return openness * (matte * diffuse_light(normal) + mirrored * mirrored_light(direction, alpha));
}

// As Khronos's PBR Neutral does, this takes off the grey that the studio's reflection lays over every colour, and keeps
// the hue of what is too bright. Its knee is lower, so that a white surface keeps its form.
vec3 tone_mapped(vec3 color) {
    const float HAZE = 0.042, KNEE = 0.66;
    float least = min(min(color.r, color.g), min(color.b, 2.0 * HAZE));
    color -= least - least * least / (4.0 * HAZE);
    float peak = max(max(color.r, color.g), max(color.b, KNEE)), over = peak - KNEE;
    float shown = KNEE + (1.0 - KNEE) * over / (over + 1.0 - KNEE);
    return mix(vec3(shown), color * (shown / peak), 1.0 / (1.0 + 0.1 * (peak - shown)));
}

vec3 to_srgb(vec3 color) {
    color = clamp(color, 0.0, 1.0);
    return mix(12.92 * color, 1.055 * pow(color, vec3(1.0 / 2.4)) - 0.055, step(0.0031308, color));
}
